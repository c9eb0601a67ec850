"""Private. The OpenGL context, shaders, and the surfaces that textures lie on."""
