"""Newton models under a non-smooth penalty, and the methods that minimise them."""
