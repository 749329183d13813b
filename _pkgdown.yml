destination: build/site
template:
  bootstrap: 5
