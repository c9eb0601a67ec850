// Packed data, four words to an address: two stores behind one fetch. viewer/gpu/words.py fills them.

#ifdef WORDS_IN_BUFFER

layout(std430, binding = 0) readonly buffer WordsBuffer { uvec4 words_buffer[]; };

uvec4 words_at(uint address) {
    return words_buffer[address];
}

#else

uniform usampler2D words_texture;

uvec4 words_at(uint address) {
    return texelFetch(words_texture, ivec2(address & ((1u << WORDS_ROW_BITS) - 1u), address >> WORDS_ROW_BITS), 0);
}

#endif
