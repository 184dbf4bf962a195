"""Seeded damage to a file, which a reader must answer with a case or a clear error."""

import random
import re

from ucac.errors import InputError

_WORDS = (
    "0", "-1", "2", "3", "4", "1e308", "-1e308", "1e-320", "1e999", "0.5", "9" * 20, "Inf", "NaN",
    "end", "...", "", *"xéQ:'\",;/()[]{}%=*^ \n",
)  # fmt: skip


def damaged_text(text, seed):
    """A few words replaced, or a line lost or repeated."""
    rng = random.Random(seed)
    parts = re.findall(r".*\n" if seed % 5 == 0 else r"[\w.+-]+|\W", text)
    filled = [k for k, part in enumerate(parts) if part.strip()]
    for k in rng.sample(filled, rng.randint(1, 2)):
        parts[k] = rng.choice([rng.choice(parts), "" if seed % 5 == 0 else rng.choice(_WORDS)])
    return "".join(parts).encode()


def damaged_bytes(data, seed):
    rng, data = random.Random(seed), bytearray(data)
    for _ in range(rng.randint(1, 3)):
        data[rng.randrange(len(data))] = rng.choice([0, 1, 255, rng.randrange(256)])
    return bytes(data[: rng.randrange(len(data))] if seed % 10 == 0 else data)


def outcomes(path, contents, read):
    """How many of the contents were read, and how many refused by a message that names a file."""
    counts = {"read": 0, "refused": 0}
    for content in contents:
        path.write_bytes(content)
        try:
            read()
            counts["read"] += 1
        except InputError as error:
            assert str(path.parent) in str(error)
            counts["refused"] += 1
    return counts
