param price{{'along', 'out'}};
