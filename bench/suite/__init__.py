"""The machinery behind the scripts in bench/."""
