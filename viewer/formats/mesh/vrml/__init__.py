"""VRML97 (ISO/IEC 14772-1) as it stands before anything moves."""
