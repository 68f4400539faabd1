"""Graphs of function boxes, as recipe data."""


def graph(**boxes):
    """Each keyword is a box's id, with its type and its settings."""
    return {"boxes": [{"id": name, "type": kind, **settings} for name, (kind, settings) in boxes.items()]}


def soup(hand="RightHand", up="x"):
    return graph(
        hand=("point", {"bone": hand}),
        slosh=("acceleration", {"a": "hand"}),
        gently=("minimise", {"a": "slosh"}),
        up=("axis", {"bone": hand, "axis": up}),
        level=("equal", {"a": "up", "b": [0, 0, 1]}),
    )


def random_graph(random, bones, frames, *, dynamic):
    """Smooth and well typed. Every box feeds an output."""
    boxes, widths = {}, {}

    def add(width, kind, **settings):
        boxes[name := f"box {len(boxes)}"], widths[name] = (kind, settings), width
        return name

    def pick(width):
        return str(random.choice([name for name in widths if widths[name] == width]))

    def bone():
        return str(random.choice(bones))

    add(3, "point", bone=bone(), at=random.random())
    add(3, "axis", bone=bone(), axis="xyz"[random.integers(3)])
    add(1, "angle", bone=bone())
    add(3, "centre")
    add(3, "unknown", guess=[1, 2, 3], varies=True)
    add(1, "unknown", guess=0.5)
    for kind in ("torque", "force") if dynamic else ():
        add(3, kind, bone=bone() if kind == "torque" else "")
    for _ in range(14):
        width = int(random.choice([1, 3]))
        match random.integers(7):
            case 0:
                add(
                    width,
                    "math",
                    operation=str(random.choice(["add", "subtract", "multiply"])),
                    a=pick(width),
                    b=pick(width),
                )
            case 1:
                wave = add(width, "math", operation=str(random.choice(["sine", "cosine"])), a=pick(width))
                half = add(width, "math", operation="divide", a=wave, b=2)
                positive = add(width, "math", operation="exponent", a=half)
                add(width, "math", operation=str(random.choice(["tangent", "arcsine", "arccosine"])), a=half)
                add(
                    width, "math", operation=str(random.choice(["power", "square_root", "arctan2"])), a=positive, b=wave
                )
            case 2:
                add(1, "vector_math", operation=str(random.choice(["length", "dot", "y"])), a=pick(3), b=pick(3))
            case 3:
                across = add(
                    3,
                    "math",
                    operation="add",
                    a=add(3, "vector_math", operation="cross", a=pick(3), b=pick(3)),
                    b=[1, 2, 3],
                )
                add(3, "vector_math", operation="normalize", a=across)
            case 4:
                add(3, "combine", x=pick(1), y=2.0, z=pick(1))
            case 5:
                rate = add(width, str(random.choice(["velocity", "acceleration"])), a=pick(width))
                add(width, "math", operation="multiply", a=rate, b=0.01)
                del widths[rate]
            case _:
                first, last = sorted(random.integers(*frames, size=2).tolist())
                add(width, "at_frame", a=pick(width), frame=first)
                add(width, "sum", a=pick(width), range=[first, last], mean=bool(first % 2))
    for name in list(widths):
        add(0, str(random.choice(["equal", "at_least", "at_most", "minimise"])), a=name)
    return graph(**boxes)
