"""What a format's module hands over: glucose, samples, doses and meals, as the file has them."""
