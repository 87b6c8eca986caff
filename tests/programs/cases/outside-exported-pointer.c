/* A caller may pass back the pointer that it reads from an exported variable. */
//: options --library

struct logger { int level; };
static struct logger standard;
struct logger *default_logger = &standard;
void set_level(struct logger *logger, int level)
{
    logger->level = level; //: label set
}
int standard_level(void)
{
    return standard.level; //: sees standard.level: initial, set
}
