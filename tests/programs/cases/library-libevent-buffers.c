/* With opaque types too, a listener's and a connection's callbacks run in their base's loop. */
#include "prelude.h"
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/listener.h>

struct client { char line[16]; int reads; };
static int accepted, received, released;
static void release(const void *bytes, size_t size, void *count)
{
    ++*(int *)count; //: label released
}
static void on_read(struct bufferevent *connection, void *argument)
{
    struct client *client = argument;
    evbuffer_remove(bufferevent_get_input(connection), client->line, 16); //: label removed
    use(client->line[0]); //: sees heap: made, removed
    use(client->reads);   //: sees heap: made
    received++;           //: race received
}
static void on_accept(struct evconnlistener *listener, int socket, struct sockaddr *peer, int size,
                      void *count)
{
    struct bufferevent *connection =
        bufferevent_socket_new(evconnlistener_get_base(listener), socket, 0);
    struct client *client = calloc(1, sizeof *client); //: label made
    bufferevent_setcb(connection, on_read, NULL, NULL, client);
    ++*(int *)count; //: label accepted; no race
}
static void *watch(void *unused)
{
    use(received); //: race received
    return NULL;
}
int main(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, watch, NULL);
    struct event_base *base = event_base_new();
    evconnlistener_new(base, on_accept, &accepted, 0, 1, 3);
    event_base_dispatch(base);
    use(accepted); //: sees accepted: initial, accepted
    struct evbuffer *buffer = evbuffer_new();
    evbuffer_add_reference(buffer, "text", 4, release, &released);
    released = 0; //: label reset
    evbuffer_drain(buffer, 4);
    use(released); //: sees released: reset, released
}
