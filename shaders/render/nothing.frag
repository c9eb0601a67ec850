// For an occlusion query, which counts the fragments that pass the depth test.

void main() {}
