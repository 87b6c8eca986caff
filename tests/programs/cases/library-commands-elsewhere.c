/* A command's number means nothing on a target whose constants are not known: here 7 is F_GETLK. */
//: options -- --target=x86_64-apple-macosx
int fcntl(int, int, ...);
static struct {
    long start;
} range;
int main(void)
{
    fcntl(0, 7, &range); //: label asked
    return range.start;  //: sees range: initial, asked
}
