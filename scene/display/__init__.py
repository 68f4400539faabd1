"""What the viewport, the timeline and the sidebar show, and what lies under the mouse."""
