// Nothing but the hardware's depth.

void main() {}
