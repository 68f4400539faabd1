"""The Motion Sculpt tabs of the viewport and the node editor, and the add-on's menus and toolbar tools."""
