# conda env create -f environment.yml
# A test holds this list in step with pyproject.toml, and the Python versions with the Makefile.
name: hensnb
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.15
  - anywidget>=0.9.13
  - charset-normalizer>=3.3
  - cloudpickle>=3
  - cvxpy>=1.9
  - distributed>=2025.1
  - filelock>=3.13
  - highspy>=1.11
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jinja2>=3.1.5
  - jupyterlab>=4.2
  - lazy-loader>=0.4
  - lxml>=5.3
  - matplotlib-base>=3.10
  - nbval>=0.11
  - numba>=0.61
  - numpy>=2
  - openpyxl>=3.1
  - pandas>=2.2
  - papermill>=2.6
  - pint>=0.24.4
  - platformdirs>=4
  - pooch>=1.8
  - psutil>=6
  - python-calamine>=0.4
  - pyyaml>=6
  - scipy>=1.13
  - seaborn>=0.13
  - tabulate>=0.9
  - tqdm>=4.66
  - voila>=0.5.8
  - xlrd>=2.0.1
  - pip
  - pip:
      - seuif97>=2.3  # conda-forge does not have it
      - numba<0.63; sys_platform == 'darwin' and platform_machine == 'x86_64'
      - unopy>=0.4.16; sys_platform != 'darwin'
      - --editable .
