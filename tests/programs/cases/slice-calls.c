/* A callee that is entered for one call does not bring in its other calls. */
extern int input(void);

static int last, other;

static int same(int value)
{
    return value; //: slice
}

static void remember(int value)
{
    last = value; //: slice
}

static int split(int kept, int given)
{
    other = kept; //: slice
    return given; //: slice
}

static void put(int *where, int value)
{
    *where = value; //: slice
}

int main(void)
{
    int a = input();        //: slice
    int b = input();        //: no slice
    int c = input();        //: no slice
    int d = input();        //: slice
    int e = input();        //: no slice
    int f = input();        //: slice
    int g = input();        //: slice
    int h = input();        //: no slice
    int i = input();        //: slice
    int wanted, unwanted;
    int first = same(a);    //: slice
    int second = same(b);   //: no slice
    remember(c);            //: no slice
    remember(d);            //: slice
    int third = split(e, f); //: slice
    split(g, h);            //: slice
    put(&wanted, i);        //: slice
    put(&unwanted, second); //: no slice
    int sum = first + last + third + other + wanted; //: criterion
    remember(b); //: no slice
    return sum;  //: no slice
}
