"""What the shared parts, their models and the configs that use them agree on."""
