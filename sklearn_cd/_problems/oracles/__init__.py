"""What a rule or a scheme may ask about a coordinate, for each kind of problem."""
