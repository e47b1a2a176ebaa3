"""The files of an elevation model: single rasters and mosaics, packed or not, on a disk or in S3."""
