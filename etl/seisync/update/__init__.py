"""From a delivery and a layer's state to its next state. Pure: nothing here touches a file or the store."""
