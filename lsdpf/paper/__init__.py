"""The searches that the paper describes and compares, as published. They run on the plain graph."""
