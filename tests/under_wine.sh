#!/usr/bin/env bash
# The main commands, and the tests of files, processes and studies, on the Windows builds of Python
# and of every library. It needs Debian's wine and wine64, and micromamba: `make test-wine`.
set -euo pipefail
cd "$(dirname "$0")/.."
python="${WINDOWS_PYTHON:-$PWD/build/windows/python}"
export WINEPREFIX="$PWD/build/windows/prefix" WINEDEBUG=-all
export WINEPATH="Z:$python;Z:$python/Library/bin"
export WINEDLLOVERRIDES="mscoree=;mshtml=;ucrtbase=n,b"
unset PYTHONPATH PYTHONDONTWRITEBYTECODE
mkdir -p build/windows

[ -d "$python" ] || micromamba create --quiet --yes --prefix "$python" --platform win-64 \
  --channel conda-forge python=3.12
.venv/bin/uv pip install --quiet --python .venv --python-platform x86_64-pc-windows-msvc \
  --python-version 3.12 --only-binary :all: --target "$python/Lib/site-packages" \
  --constraint constraints.txt --requirements pyproject.toml pytest pytest-timeout hypothesis
echo "Z:$PWD" > "$python/Lib/site-packages/hensnb.pth"
rm -f "$python/DLLs/_wmi.pyd" # Wine lacks what it calls, and platform.platform() would abort
wine winecfg -v win10

windows() { wine "$python/python.exe" "$@" < /dev/null 2>&1 | cat; }
work=build/windows/work
rm -rf $work
windows -m hensnb template "$work/my plant.xlsx"
windows -m hensnb targets "$work/my plant.xlsx"
windows -m hensnb solve example-plant --save $work/s.json --certificate $work/proof.gz
windows -m hensnb verify example-plant $work/s.json --certificate $work/proof.gz
windows -m hensnb design "$work/my plant.xlsx" --save $work/d.json --export $work/d.xlsx \
  --report $work/d.html --figure $work/d.pdf
windows -m hensnb verify $work/d.json
network=(data/existing/crude.csv --network data/existing/crude-network.csv)
windows -m hensnb audit "${network[@]}"
windows -m hensnb rate "${network[@]}"
windows -m hensnb retrofit "${network[@]}" --changes 1 --yearly --time-limit 2 --fixed-cost 12000 \
  --area-cost 150 --area-exponent 1
windows -m hensnb study example-plant --methods ss,auto --time-limit 1 --store $work/runs

# Libraries written in Rust do not load in Wine 8. So these tests are left out: those that read ODS
# or XLSB with calamine, and one that runs a notebook, which needs rpds.
needs_rust="[ods] or .ods or small_ods or [xlsb] or a_sheet_past_a_limit or an_error_cell_far_down or (refusal and dt_min)"
windows -m pytest -q -m "not slow" -k "not ($needs_rust)" -p no:cacheprovider -p no:nbval \
  tests/{cli,io,runtime,studies}
