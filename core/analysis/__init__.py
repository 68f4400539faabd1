"""Finding the body and its contacts in a clip that nobody has marked up."""
