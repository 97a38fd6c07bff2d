"""Seeded damage to texts and JSON documents, for fuzzing."""

import copy
import random
import re

_STRAY = [
    "",
    " ",
    "\n",
    "(",
    ")",
    '"',
    "|",
    "\\",
    "#",
    ";",
    "-",
    "0",
    "1e9",
    "9" * 30,
    "é",
    "²",
    "٣",
    "\x7f",
    "\ud800",
]
_VALUES = [None, True, False, 0, 1, -1, 2, 10**20, 0.5, "", "0", "-1", "1/0", "x", "true", "\ud800", "\0"]
_VALUES += [[], {}, [[]], [None], [{}], ["1"], [["1", "x"]], [None, None], {"x": "1"}]


def damaged_texts(text, count, words=()):
    """Copies of a text with a few tokens dropped, repeated, swapped or replaced, or with the end cut off."""
    dice = random.Random(text)
    tokens = re.findall(r"\w+|\s+|.", text)
    supply = [*tokens, *_STRAY, *[f" {word} " for word in words] * 3]
    for _ in range(count):
        changed = list(tokens)
        for _ in range(dice.choice([1, 1, 2, 4])):
            here, there = dice.randrange(len(changed)), dice.randrange(len(changed))
            match dice.choice(["drop", "insert", "replace", "replace", "swap"]):
                case "drop":
                    changed[here] = ""
                case "insert":
                    changed.insert(here, dice.choice(supply))
                case "replace":
                    changed[here] = dice.choice(supply)
                case "swap":
                    changed[here], changed[there] = changed[there], changed[here]
        yield "".join(changed[: dice.randrange(len(changed))] if dice.random() < 0.05 else changed)


def _slots(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from _slots(value[key])


def damaged_documents(document, count, spare=()):
    """Copies of a JSON object with one entry dropped, repeated or replaced. Keys in `spare` stay intact."""
    dice = random.Random(0)
    kept = {key: document[key] for key in spare if key in document}
    for _ in range(count):
        changed = copy.deepcopy({key: value for key, value in document.items() if key not in kept})
        everywhere = list(_slots(changed))
        outside_lemmas = list(_slots({key: value for key, value in changed.items() if key != "lemmas"}))
        holder, key = dice.choice(dice.choice([everywhere, outside_lemmas]))
        roll = dice.random()
        if roll < 0.15:
            del holder[key]
        elif roll < 0.25 and isinstance(holder, list):
            holder.append(holder[key])
        elif roll < 0.45:
            source, name = dice.choice(everywhere)
            holder[key] = copy.deepcopy(source[name])
        elif roll < 0.7 and isinstance(holder[key], str) and holder[key]:
            holder[key] = dice.choice(list(damaged_texts(holder[key], 20)))
        else:
            holder[key] = copy.deepcopy(dice.choice(_VALUES))
        yield changed | kept
