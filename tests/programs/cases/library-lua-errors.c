/* An error leaves a C function at once, and goes no further than the protected call. */
#include "prelude.h"
#include <lua5.4/lauxlib.h>

static int stage, depth, pause_stage;
static int check(lua_State *state)
{
    stage = 1; //: label checking; no dead-store
    if (luaL_checkinteger(state, 1) < 0) {
        stage = 2; //: label refusing
        luaL_error(state, "negative");
        stage = 3;
    }
    stage = 4; //: label done
    return 0;
}
static void protect(lua_State *state)
{
    depth = 1;
    lua_pcall(state, 1, 0, 0);
    depth = 0; //: label left
}
static int resumed(lua_State *state, int status, lua_KContext context)
{
    return 0;
}
static int pause_inside(lua_State *state)
{
    pause_stage = 1; //: label pausing
    lua_pcallk(state, 0, 0, 0, 0, resumed);
    pause_stage = 2; //: label unpaused
    return 0;
}
int main(void)
{
    int results;
    lua_State *state = luaL_newstate(), *coroutine = luaL_newstate();
    lua_pushcfunction(state, check);
    stage = 0; //: label reset
    protect(state);
    use(stage); //: sees stage: reset, checking, refusing, done
    lua_pushcfunction(coroutine, pause_inside);
    pause_stage = 0; //: label ready
    lua_resume(coroutine, NULL, 0, &results);
    use(pause_stage); //: sees pause_stage: ready, pausing, unpaused
    use(depth);       //: sees depth: left
}
