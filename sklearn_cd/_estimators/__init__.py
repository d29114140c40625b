"""The scikit-learn faces: check the input, build a problem, set the attributes."""
