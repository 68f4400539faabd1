"""A hand drag over two seconds of a 30,000-frame take, and of a short one."""

from drags import hand_drag


def report(clips):
    short, long = (hand_drag(*clips.open(frames=frames), clips.hand) for frames in (500, 30_000))
    yield f"500 frames: {short}"
    yield f"30,000 frames: {long}; {long.update / short.update:.2f} times the update"
