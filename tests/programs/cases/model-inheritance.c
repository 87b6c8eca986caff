/* A struct that begins with another is used through either type. */
#include "prelude.h"

struct shape { void (*grow)(struct shape *); int id; };
struct circle { struct shape shape; int radius; };
struct square { struct shape shape; long side; };
struct header { int kind, size; };
struct message { int kind, size; char *text; };
static void grow_circle(struct shape *shape) { ((struct circle *)shape)->radius = 1; } //: label circle
static void grow_square(struct shape *shape) { ((struct square *)shape)->side = 1; }   //: label square
static struct circle circle = {{grow_circle}};
static struct square square = {{grow_square}};
static struct message message;
int main(void)
{
    struct shape *shape = any() ? &circle.shape : &square.shape;
    shape->grow(shape);
    use(circle.radius);   //: sees circle: initial, circle, (square)
    use(square.side);     //: sees square: initial, square, (circle)
    use(circle.shape.id); //: sees circle: initial
    ((struct header *)&message)->size = 1; //: label header
    use(message.size);                     //: sees message: header
}
