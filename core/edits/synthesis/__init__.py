"""The Synthesize edit (`edit.py`), with its joints and stances (`body.py`) and goals (`goals.py`)."""
