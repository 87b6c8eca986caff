/* An error skips the unlock after it, but not the one after the call that catches it. */
#include "prelude.h"
#include <lua5.4/lauxlib.h>

static pthread_mutex_t inner = PTHREAD_MUTEX_INITIALIZER, outer = PTHREAD_MUTEX_INITIALIZER;
static lua_State *guest;
static int total;
static int add(lua_State *state)
{
    pthread_mutex_lock(&inner); //: deadlock
    total += luaL_checkinteger(state, 1);
    pthread_mutex_unlock(&inner);
    return 0;
}
static int run(lua_State *state)
{
    pthread_mutex_lock(&outer); //: no deadlock; no lock-leak
    lua_pcall(guest, 1, 0, 0);
    pthread_mutex_unlock(&outer);
    return 0;
}
int main(void)
{
    lua_State *host = luaL_newstate();
    guest = luaL_newstate();
    lua_pushcfunction(guest, add);
    lua_pushcfunction(host, run);
    lua_pcall(host, 1, 0, 0);
    pthread_mutex_lock(&inner); //: deadlock
    pthread_mutex_unlock(&inner);
}
