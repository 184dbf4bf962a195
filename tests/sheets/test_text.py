import pandas as pd

from ucac.sheets.text import read_table, read_text, write_csv


def test_any_table_as_text_cells(tmp_path):
    file = tmp_path / "plan.csv"
    file.write_bytes("My plan\r\n\r\nunit;1;2;\r\n007; 0,5;;\r\n".encode("utf-16"))
    assert read_table(file).to_dict("index") == {4: {"unit": "007", "1": "0.5", "2": ""}}
    assert read_text(file).startswith("My plan\n\nunit")


def test_an_exported_table_keeps_text_and_numbers_apart(tmp_path):
    frame = pd.DataFrame({"=a": [-1.5, None], "b": ["@x", "y;=z"]}).rename_axis("period")
    write_csv(frame, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "period,'=a,b\n0,-1.5,'@x\n1,,\"y;=z\"\n"
    assert read_table(tmp_path / "out.csv").b.tolist() == ["@x", "y;=z"]
