import os

import pytest

from ucac.errors import OutputError
from ucac.sheets.atomic import atomic_path, check_writable


def test_bad_targets_are_refused_and_good_ones_leave_no_trace(tmp_path):
    with pytest.raises(OutputError, match="does not exist"):
        check_writable(tmp_path / "absent" / "day.h5")
    with pytest.raises(OutputError, match="is a folder"):
        check_writable(tmp_path)
    check_writable(tmp_path / "day.h5")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX links and permissions")
def test_a_rewrite_keeps_links_and_permissions(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    with atomic_path(tmp_path / "link") as temporary:
        temporary.write_text("new")
    assert (tmp_path / "real").read_text() == "new"
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o600
