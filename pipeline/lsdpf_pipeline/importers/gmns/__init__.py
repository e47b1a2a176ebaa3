"""Networks in the General Modeling Network Specification (GMNS). `network` leads through the import."""
