"""The programs of one window: the local AC dispatch, and the cone program behind a cut."""
