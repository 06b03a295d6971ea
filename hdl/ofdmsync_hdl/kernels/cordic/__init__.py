"""The two CORDICs: rotation and vectoring."""
