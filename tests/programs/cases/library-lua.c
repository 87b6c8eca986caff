/* C functions run inside the calls on their own state, and userdata comes back as it went in. */
#include "prelude.h"
#include <lua5.4/lauxlib.h>

static int collected, ticks, seen;
static int bump(lua_State *state)
{
    ++*(int *)lua_touserdata(state, 1); //: label bumped; no race
    return 0;
}
static int collect(lua_State *state)
{
    collected = 1; //: label collected; no race
    return 0;
}
static int tick(lua_State *state)
{
    ticks++; //: race ticks
    return 0;
}
static const luaL_Reg methods[] = {{"bump", bump}, {"__gc", collect}, {NULL, NULL}};
static void *other(void *unused)
{
    lua_State *state = luaL_newstate();
    lua_pushcfunction(state, tick);
    lua_call(state, 0, 0);
    return NULL;
}
int main(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, other, NULL);
    lua_State *state = luaL_newstate();
    luaL_setfuncs(state, methods, 0);
    lua_pushlightuserdata(state, &seen);
    seen = 0; //: label cleared
    lua_pushinteger(state, 1);
    use(seen); //: sees seen: cleared
    if (lua_pcall(state, 1, 0, 0) != LUA_OK)
        use(seen); //: sees seen: cleared, bumped
    collected = 0; //: label reset
    lua_pushstring(state, "may collect");
    use(collected); //: sees collected: reset, collected
    use(ticks);     //: race ticks
}
