"""Standing in for scikit-learn: public names, export to its classes, and patching."""
