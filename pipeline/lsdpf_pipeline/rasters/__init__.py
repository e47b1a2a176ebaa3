"""The files of heights or of people: single rasters and mosaics, packed or not, on a disk or in S3."""
