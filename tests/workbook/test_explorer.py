from hensnb.workbook.explorer import Explorer


def test_the_explorer_follows_its_controls(tmp_path):
    (tmp_path / "bad.csv").write_text("Name,Ts,Tt,CP\n<b>,90,50,<i>\n")
    explorer = Explorer(tmp_path)
    cost, hot, cold = explorer.solution.instance.cost, *explorer.solution.to_frame().iloc[0, :2]
    explorer.dt_min.value = 20
    assert explorer.solution.instance.cost > cost
    explorer.hot.value, explorer.cold.value = hot, cold
    explorer.forbid.click()
    assert (hot, cold) not in explorer.solution.to_frame().set_index(["hot", "cold"]).index
    explorer.method.value = "ss"
    assert "cannot honour" in explorer.message.value
    explorer.file.index = 1
    assert "row 2, column D" in explorer.message.value and "<i>" not in explorer.message.value
    assert (explorer.solution, explorer.network.layout.display) == (None, "none")
