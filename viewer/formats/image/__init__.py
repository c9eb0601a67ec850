"""Materials that come as a folder of images."""
