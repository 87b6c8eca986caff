/* Callers cannot see into a struct of this file, so their other pointers never lead into one. */
#include "prelude.h"

struct stream { int position, limit; }; //: options --library
struct stream *stream_open(void)
{
    struct stream *stream = malloc(sizeof *stream);
    stream->position = 0; //: label opened
    stream->limit = 8;    //: label limit
    return stream;
}
void stream_seek(struct stream *stream, int position)
{
    stream->position = position; //: label sought
}
void stream_version(int *version) { *version = 3; }
void stream_name(char *name) { name[0] = 's'; }
int stream_tell(const struct stream *stream)
{
    return stream->position; //: sees heap: opened, sought, (initial)
}
int stream_limit(const struct stream *stream)
{
    return stream->limit; //: sees heap: limit, (initial)
}
