"""A ring of heated rooms of any size, each with a coin of its own."""

from __future__ import annotations


def ring_of_rooms(count: int) -> str:
    """The text of a model file. With 20 rooms it is the model of `examples/models/beyond/rooms_20.toml`."""
    rooms = range(1, count + 1)

    def everywhere(condition: str) -> str:
        return " and ".join(f"x{room} {condition}" for room in rooms)

    def update(room: int) -> str:
        x, neighbour = f"x{room}", f"x{room % count + 1}"
        return f'{x} = "{x} + (295 - {x})/20 + ({neighbour} - {x})/100 + (2*w{room} - 1)/10"'

    lines = [
        'spec = "G safe & G F warm"',
        f'init = "{everywhere("== 280")}"',
        "[state]",
        *[f'x{room} = "real"' for room in rooms],
        "[noise]",
        *[f'w{room} = "bernoulli(1/2)"' for room in rooms],
        "[labels]",
        f'safe = "{everywhere("<= 310")}"',
        'warm = "x1 >= 292"',
        "[[step]]",
        *map(update, rooms),
    ]
    return "\n".join(lines) + "\n"
