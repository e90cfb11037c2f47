package main

func Example() {
	main()
	// Output:
	// player 1 joins, rated 1500
	// player 2 joins, rated 1580
	//   1 and 2 play
	// player 3 joins, rated 1900
	// player 4 joins, rated 1950
	//   3 and 4 play
	// player 5 joins, rated 1670
	// player 6 joins, rated 1510
	//   1 and 2 part
	//   1 and 6 play
	//   2 and 5 play
	// player 1 leaves
	//   1 and 6 part
	//   2 and 5 part
	//   2 and 6 play
	// player 3 leaves
	//   3 and 4 part
}
