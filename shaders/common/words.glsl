// Packed data, four words to an address: three stores behind one fetch. viewer/gpu/words.py fills them.

#ifdef WORDS_IN_BUFFER

layout(std430, binding = 0) readonly buffer WordsBuffer { uvec4 words_buffer[]; };

uvec4 words_at(uint address) {
    return words_buffer[address];
}

#elif defined(WORDS_IN_IMAGE)

// llvmpipe reads a samplerBuffer nearly as fast, but compiles again whenever the last draw left another sampler there.
layout(rgba32ui, binding = 0) readonly uniform uimageBuffer words_image;

uvec4 words_at(uint address) {
    return imageLoad(words_image, int(address));
}

#else

uniform usampler2D words_texture;

uvec4 words_at(uint address) {
    // llvmpipe takes a third longer over texelFetch, whose bounds it checks.
    ivec2 texel = ivec2(address & ((1u << WORDS_ROW_BITS) - 1u), address >> WORDS_ROW_BITS);
    return textureLod(words_texture, (vec2(texel) + 0.5) * (1.0 / vec2(textureSize(words_texture, 0))), 0.0);
}

#endif
