"""Parameters, declared once for recipes, Blender's properties and the reference page."""
