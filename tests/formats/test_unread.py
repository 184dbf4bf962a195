import pytest

import ucac
from tests.formats.foreign_samples import matpower_text, write


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("grid.SAV", "\0\1", "binary PSS/E or PSLF saved case.*export it as PSS/E RAW"),
        ("feeder.dss.gz", "", "OpenDSS feeder.*CSV tables"),
        ("net.p", "", "a pickle, which could run code.*to_json"),
        ("buses.csv", "bus\n1\n", "single table.*give the folder"),
        ("grid_EQ.xml", '<rdf:RDF xmlns:cim="http://iec.ch/TC57/CIM100#">', "CIM or CGMES"),
        ("grid.txt", matpower_text(), "MATPOWER case under another name.*end in .m"),
        ("grid.json", {"bus": {}, "gen": {}, "per_unit": True}, "PowerModels.*export_matpower"),
        ("grid.json", {"elements": {}, "system": {}}, "an Egret model"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_a_route(tmp_path, name, content, message):
    with pytest.raises(ucac.InputError, match=f"{name}: this looks like .*{message}"):
        ucac.read_case(write(tmp_path, name, content))
