/* lzma_code writes the description of a block, and the place for an index, given at the start. */
#include "prelude.h"
#include <lzma.h>

int main(void)
{
    lzma_stream blocks = LZMA_STREAM_INIT, indices = LZMA_STREAM_INIT;
    lzma_block block = {0};
    lzma_index *index;
    if (lzma_block_decoder(&blocks, &block) || lzma_file_info_decoder(&indices, &index, 1, 1))
        return 1;
    block.uncompressed_size = 0;        //: label unsized
    index = NULL;                       //: label unindexed
    indices.seek_pos = 0;               //: label rewound
    use(lzma_code(&blocks, LZMA_RUN));  //: label block
    use(lzma_code(&indices, LZMA_RUN)); //: label index
    use(block.uncompressed_size);       //: sees block.uncompressed_size: unsized, block
    use(index != NULL);                 //: sees index: unindexed, index
    use(indices.seek_pos);              //: sees indices.seek_pos: rewound, index
}
