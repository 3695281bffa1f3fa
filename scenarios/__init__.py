"""The bundled scenarios, as YAML files in a folder for each model."""
