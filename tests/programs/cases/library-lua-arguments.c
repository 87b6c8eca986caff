/* Lua reads the strings of a format and of a list of options, and keeps its extra space. */
#include "prelude.h"
#include <lua5.4/lauxlib.h>

static int count;
static int bump(lua_State *state)
{
    ++**(int **)lua_getextraspace(state); //: label bumped
    return 0;
}
int main(void)
{
    char name[4] = "", option[4] = "";
    const char *options[] = {"first", option, NULL};
    lua_State *state = luaL_newstate();
    name[0] = 'n';                                         //: label named
    lua_pushfstring(state, "%I %s", (lua_Integer)1, name); //: sees name[0]: named
    option[0] = 'o';                                       //: label spelt
    luaL_checkoption(state, 1, NULL, options);             //: sees option[0]: spelt
    *(int **)lua_getextraspace(state) = &count;
    lua_pushcfunction(state, bump);
    use(count); //: sees count: initial, bumped
}
