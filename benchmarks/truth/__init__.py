"""What a frame should be, worked out on the CPU with none of texelscope's code."""
